<nodes>
    <node id="lights" x="0" y="0" type="traffic_light" shape="-3,-5 3,-5 3,5 -3,5"/>
    <node id="west" x="-100" y="0"/>
    <node id="east" x="100" y="0"/>
    <node id="south" x="0" y="-20"/>
    <node id="north" x="0" y="20"/>
</nodes>
