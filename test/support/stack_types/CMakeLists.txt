# One package of messages. __init__.py copies this file beside each package's msg folder.
cmake_minimum_required(VERSION 3.21)
get_filename_component(name ${CMAKE_CURRENT_SOURCE_DIR} NAME)
project(${name} C CXX)

set(uses builtin_interfaces geometry_msgs shape_msgs std_msgs unique_identifier_msgs)
foreach(package ament_cmake rosidl_default_generators ${uses})
  find_package(${package} REQUIRED)
endforeach()
file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${name} ${messages} DEPENDENCIES ${uses})

# The ROS wheels name include folders of the machine that built them.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "rosidl_generator_py$")
set_target_properties(${imported} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")

ament_package()
