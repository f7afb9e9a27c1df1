<connections>
    <crossing node="lights" edges="approach" width="5" shape="0,4 0,-4"/>
</connections>
