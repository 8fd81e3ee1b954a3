"""A server that speaks CARLA's protocol to the real client. `support.carla_server` starts it."""
