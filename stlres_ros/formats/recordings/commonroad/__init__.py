"""CommonRoad scenarios, in XML and in protobuf."""
