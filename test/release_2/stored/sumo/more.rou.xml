<routes>
    <trip id="third" depart="6" from="WC" to="CE"/>
</routes>
