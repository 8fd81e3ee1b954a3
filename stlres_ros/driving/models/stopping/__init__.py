"""The ego that reacts and then brakes to rest: how much faster could it be, and still stop?"""
