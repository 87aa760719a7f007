<?xml version="1.0" encoding="UTF-8"?>
<!-- A queue with room for three, at load 1/2. It holds 11/15 on average. -->
<pnml>
  <net>
    <place id="queue"><capacity><value>3</value></capacity></place>
    <transition id="arrive"><timed><value>true</value></timed><rate><value>1.5</value></rate></transition>
    <transition id="serve"><timed><value>true</value></timed><rate><value>4 - 1</value></rate></transition>
    <arc source="arrive" target="queue"/>
    <arc source="queue" target="serve"/>
  </net>
</pnml>
