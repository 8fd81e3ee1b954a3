"""A server that speaks CARLA's protocol to the real client. Start it with `support.carla_server`."""
