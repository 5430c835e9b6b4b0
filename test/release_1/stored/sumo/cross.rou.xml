<routes>
    <vType id="van" length="6" width="2.1" accel="1.5" decel="4" maxSpeed="12"/>
    <trip id="first" depart="0" from="WC" to="CE"/>
    <trip id="second" depart="3" from="SC" to="CE" type="van" departSpeed="5"/>
</routes>
