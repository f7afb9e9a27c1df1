<!-- A one-way street with two lanes, and a footpath across it. -->
<edges>
    <edge id="approach" from="west" to="lights" numLanes="2" speed="14" width="4" spreadType="center" disallow="pedestrian"/>
    <edge id="beyond" from="lights" to="east" numLanes="2" speed="14" width="4" spreadType="center" disallow="pedestrian"/>
    <edge id="south_path" from="south" to="lights" width="5" spreadType="center" allow="pedestrian"/>
    <edge id="north_path" from="north" to="lights" width="5" spreadType="center" allow="pedestrian"/>
</edges>
