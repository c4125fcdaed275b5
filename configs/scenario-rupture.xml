<?xml version="1.0" encoding="utf-8"?>
<!-- AN ILLUSTRATION, NOT FOR DESIGN. A rough trace of the Newport-Inglewood fault. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <simpleFaultRupture>
    <magnitude>6.9</magnitude>
    <rake>180</rake>
    <hypocenter lon="-118.168" lat="33.806" depth="9"/>
    <simpleFaultGeometry>
      <gml:LineString><gml:posList>-118.39 34.04 -117.92 33.59</gml:posList></gml:LineString>
      <dip>80</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>14</lowerSeismoDepth>
    </simpleFaultGeometry>
  </simpleFaultRupture>
</nrml>
