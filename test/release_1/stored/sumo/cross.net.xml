<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50">

    <location netOffset="120.00,120.00" convBoundary="0.00,0.00,180.00,120.00" origBoundary="-120.00,-120.00,60.00,0.00" projParameter="!"/>

    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="6.51" length="9.03" shape="121.60,112.80 121.95,115.25 123.00,117.00 124.75,118.05 127.20,118.40"/>
    </edge>
    <edge id=":C_1" function="internal">
        <lane id=":C_1_0" index="0" speed="13.89" length="11.20" shape="116.00,118.40 127.20,118.40"/>
    </edge>

    <edge id="CE" from="C" to="E" priority="-1">
        <lane id="CE_0" index="0" speed="13.89" length="52.80" shape="127.20,118.40 180.00,118.40"/>
    </edge>
    <edge id="SC" from="S" to="C" priority="-1">
        <lane id="SC_0" index="0" speed="13.89" length="112.80" shape="121.60,0.00 121.60,112.80"/>
    </edge>
    <edge id="WC" from="W" to="C" priority="-1">
        <lane id="WC_0" index="0" speed="13.89" length="116.00" shape="0.00,118.40 116.00,118.40"/>
    </edge>

    <junction id="C" type="priority" x="120.00" y="120.00" incLanes="SC_0 WC_0" intLanes=":C_0_0 :C_1_0" shape="127.20,120.00 127.20,116.80 124.98,116.36 124.20,115.80 123.64,115.02 123.31,114.02 123.20,112.80 120.00,112.80 119.56,115.02 119.00,115.80 118.22,116.36 117.22,116.69 116.00,116.80 116.00,120.00">
        <request index="0" response="00" foes="10" cont="0"/>
        <request index="1" response="01" foes="01" cont="0"/>
    </junction>
    <junction id="E" type="dead_end" x="180.00" y="120.00" incLanes="CE_0" intLanes="" shape="180.00,116.80 180.00,120.00"/>
    <junction id="S" type="dead_end" x="120.00" y="0.00" incLanes="" intLanes="" shape="120.00,0.00 123.20,0.00"/>
    <junction id="W" type="dead_end" x="0.00" y="120.00" incLanes="" intLanes="" shape="0.00,120.00 0.00,116.80"/>

    <connection from="SC" to="CE" fromLane="0" toLane="0" via=":C_0_0" dir="r" state="M"/>
    <connection from="WC" to="CE" fromLane="0" toLane="0" via=":C_1_0" dir="s" state="m"/>

    <connection from=":C_0" to="CE" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":C_1" to="CE" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
