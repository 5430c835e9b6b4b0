cmake_minimum_required(VERSION 3.20)
project(coordination)

set(Python3_FIND_UNVERSIONED_NAMES FIRST)  # As ROS does: python3, not the newest installed.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
if(Python3_VERSION VERSION_LESS 3.11)
  message(FATAL_ERROR
    "coordination needs Python 3.11 or newer, and ${Python3_EXECUTABLE} is ${Python3_VERSION}. "
    "ROS 2 Jazzy on Ubuntu 24.04 has Python 3.12.")
endif()
find_package(ament_cmake QUIET)
if(NOT ament_cmake_FOUND)
  message(FATAL_ERROR "coordination needs ROS 2 Jazzy or newer. Source its setup.bash first.")
endif()
# Jazzy came with ament_cmake 2.5. ROS_DISTRO is not set everywhere.
if(ament_cmake_VERSION VERSION_LESS 2.5 OR "$ENV{ROS_DISTRO}" MATCHES "^[a-i]")
  message(FATAL_ERROR
    "coordination needs ROS 2 Jazzy or newer, and this shell has an older one. Delete build/ and "
    "source Jazzy in a new shell, or use scripts/run in a shell without ROS: it brings its own.")
endif()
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

foreach(node abort_run admit coordinator declare_gone guard recorder rehearsal signal_heads simulator
    start_run vehicle)
  install(PROGRAMS scripts/installed/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/installed/install_libraries DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/installed/coordination DESTINATION bin)
install(FILES constraints.txt pyproject.toml DESTINATION share/${PROJECT_NAME})
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# The tests of the installed package. All the others need more tools: see scripts/test.
if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  foreach(name launch_configuration ros_launch ros_operator ros_supervision)
    ament_add_pytest_test(${name} test/ros/test_${name}.py TIMEOUT 900 ENV
      PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
      "PYTEST_ADDOPTS=--confcutdir=test/ros --override-ini=pythonpath=test"
      WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
