<?xml version="1.0" encoding="UTF-8"?>
<!--
Who may publish and subscribe to what, for a coordinator and the vehicles car1, car2 and car3.
Only /coordinator may publish a query or a grant, and a vehicle speaks only under its own name.
Only /roadside_sensor may publish tracked objects, since a message without any can free a slot.
The signal heads belong to /coordinator, and their push buttons to /roadside_sensor.
For another vehicle, copy an enclave and change the name. See docs/install.md.
Every node, also that of `ros2 topic`, offers get_type_description, and fails to start if it may not.
-->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/coordinator">
      <profiles>
        <profile ns="/" node="*">
          <topics publish="ALLOW">
            <topic>*/query</topic>
            <topic>*/grant</topic>
            <topic>*/traffic</topic>
            <topic>*/briefing</topic>
            <topic>signal_request</topic>
            <topic>signals</topic>
            <topic>run</topic>
            <topic>plans</topic>
            <topic>markers</topic>
            <topic>tf</topic>
            <topic>tf_static</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
            <topic>rosout</topic>
            <topic>parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>*</topic>
          </topics>
          <services reply="ALLOW">
            <service>coordinator/*</service>
            <service>signal_heads/*</service>
            <service>recorder/*</service>
            <service>operator/*</service>
            <service>rviz/*</service>
            <service>_ros2cli_*</service>
            <service>*/get_type_description</service>
          </services>
          <services request="ALLOW">
            <service>coordinator/start_run</service>
            <service>coordinator/abort_run</service>
            <service>coordinator/admit</service>
            <service>coordinator/declare_gone</service>
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/roadside_sensor">
      <profiles>
        <profile ns="/" node="*">
          <topics publish="ALLOW">
            <topic>tracked_objects</topic>
            <topic>push_button</topic>
            <topic>diagnostics</topic>
            <topic>rosout</topic>
            <topic>parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>clock</topic>
            <topic>parameter_events</topic>
          </topics>
          <services reply="ALLOW">
            <service>roadside_sensor/*</service>
            <service>_ros2cli_*</service>
            <service>*/get_type_description</service>
          </services>
          <services request="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/car1">
      <profiles>
        <profile ns="/" node="*">
          <topics publish="ALLOW">
            <topic>car1/status</topic>
            <topic>car1/answer</topic>
            <topic>car1/forecast</topic>
            <topic>car1/readiness</topic>
            <topic>car1/state</topic>
            <topic>car1/task</topic>
            <topic>car1/command</topic>
            <topic>car1/guard_command</topic>
            <topic>car1/guard_state</topic>
            <topic>car1/acceleration</topic>
            <topic>car1/control_cmd</topic>
            <topic>car1/ulc_cmd</topic>
            <topic>car1/steering</topic>
            <topic>car1/odometry</topic>
            <topic>car1/fix</topic>
            <topic>car1/speed</topic>
            <topic>car1/leader</topic>
            <topic>car1/leaders</topic>
            <topic>car1/objects</topic>
            <topic>car1/override</topic>
            <topic>car1/enable</topic>
            <topic>car1/emergency_stop</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
            <topic>rosout</topic>
            <topic>parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>car1/*</topic>
            <topic>clock</topic>
            <topic>parameter_events</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
          </topics>
          <services reply="ALLOW">
            <service>vehicle_car1/*</service>
            <service>guard_car1/*</service>
            <service>recorder_car1/*</service>
            <service>_ros2cli_*</service>
            <service>*/get_type_description</service>
          </services>
          <services request="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/car2">
      <profiles>
        <profile ns="/" node="*">
          <topics publish="ALLOW">
            <topic>car2/status</topic>
            <topic>car2/answer</topic>
            <topic>car2/forecast</topic>
            <topic>car2/readiness</topic>
            <topic>car2/state</topic>
            <topic>car2/task</topic>
            <topic>car2/command</topic>
            <topic>car2/guard_command</topic>
            <topic>car2/guard_state</topic>
            <topic>car2/acceleration</topic>
            <topic>car2/control_cmd</topic>
            <topic>car2/ulc_cmd</topic>
            <topic>car2/steering</topic>
            <topic>car2/odometry</topic>
            <topic>car2/fix</topic>
            <topic>car2/speed</topic>
            <topic>car2/leader</topic>
            <topic>car2/leaders</topic>
            <topic>car2/objects</topic>
            <topic>car2/override</topic>
            <topic>car2/enable</topic>
            <topic>car2/emergency_stop</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
            <topic>rosout</topic>
            <topic>parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>car2/*</topic>
            <topic>clock</topic>
            <topic>parameter_events</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
          </topics>
          <services reply="ALLOW">
            <service>vehicle_car2/*</service>
            <service>guard_car2/*</service>
            <service>recorder_car2/*</service>
            <service>_ros2cli_*</service>
            <service>*/get_type_description</service>
          </services>
          <services request="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/car3">
      <profiles>
        <profile ns="/" node="*">
          <topics publish="ALLOW">
            <topic>car3/status</topic>
            <topic>car3/answer</topic>
            <topic>car3/forecast</topic>
            <topic>car3/readiness</topic>
            <topic>car3/state</topic>
            <topic>car3/task</topic>
            <topic>car3/command</topic>
            <topic>car3/guard_command</topic>
            <topic>car3/guard_state</topic>
            <topic>car3/acceleration</topic>
            <topic>car3/control_cmd</topic>
            <topic>car3/ulc_cmd</topic>
            <topic>car3/steering</topic>
            <topic>car3/odometry</topic>
            <topic>car3/fix</topic>
            <topic>car3/speed</topic>
            <topic>car3/leader</topic>
            <topic>car3/leaders</topic>
            <topic>car3/objects</topic>
            <topic>car3/override</topic>
            <topic>car3/enable</topic>
            <topic>car3/emergency_stop</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
            <topic>rosout</topic>
            <topic>parameter_events</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>car3/*</topic>
            <topic>clock</topic>
            <topic>parameter_events</topic>
            <topic>events</topic>
            <topic>diagnostics</topic>
          </topics>
          <services reply="ALLOW">
            <service>vehicle_car3/*</service>
            <service>guard_car3/*</service>
            <service>recorder_car3/*</service>
            <service>_ros2cli_*</service>
            <service>*/get_type_description</service>
          </services>
          <services request="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
