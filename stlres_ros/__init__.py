"""How large a disturbance can a system take and still meet its STL specification?"""
