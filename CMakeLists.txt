cmake_minimum_required(VERSION 3.20)
project(coordination)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# Halves the build. It rests on the generated code, so it is only for the pinned generators.
option(UNITY_TYPESUPPORT "Compile each Fast DDS type support library as one file" OFF)
if(UNITY_TYPESUPPORT)
  set_target_properties(
    ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c ${PROJECT_NAME}__rosidl_typesupport_fastrtps_cpp
    PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

# The generated messages take the Python name `coordination`, so the library has another.
ament_get_python_install_dir(python_dir)
install(DIRECTORY src/vehicle_coordination DESTINATION "${python_dir}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config/scenarios/ DESTINATION "${python_dir}/vehicle_coordination/scenario/bundled")

foreach(node coordinator declare_gone guard recorder simulator vehicle)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
