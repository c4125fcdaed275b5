<?xml version="1.0" encoding="utf-8"?>
<!-- AN ILLUSTRATION, NOT FOR DESIGN. Rough traces of the three faults of the 1811-1812 earthquakes, each with
     an M 7.3 every 500 years, taken as independent although they came as a sequence; and background seismicity. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="New Madrid (illustration)">
    <sourceGroup tectonicRegion="Stable Continental Crust">
      <!-- once in 500 years -->
      <simpleFaultSource id="south" name="Cottonwood Grove">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-90.50 35.50 -89.55 36.25</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <arbitraryMFD><occurRates>0.002</occurRates><magnitudes>7.3</magnitudes></arbitraryMFD>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- once in 500 years -->
      <simpleFaultSource id="reelfoot" name="Reelfoot">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-89.65 36.62 -89.35 36.10</gml:posList></gml:LineString>
          <dip>40</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <arbitraryMFD><occurRates>0.002</occurRates><magnitudes>7.3</magnitudes></arbitraryMFD>
        <rake>90</rake>
      </simpleFaultSource>
      <!-- once in 500 years -->
      <simpleFaultSource id="north" name="New Madrid North">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-89.60 36.58 -89.20 37.05</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <arbitraryMFD><occurRates>0.002</occurRates><magnitudes>7.3</magnitudes></arbitraryMFD>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- an earthquake of M 5 or more every 40 years -->
      <areaSource id="background" name="Background seismicity">
        <areaGeometry>
          <gml:Polygon><gml:exterior><gml:LinearRing>
            <gml:posList>-91.2 35.2 -89.6 37.6 -88.4 37.2 -90.0 34.8</gml:posList>
          </gml:LinearRing></gml:exterior></gml:Polygon>
          <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </areaGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.4" bValue="1.0" minMag="5.0" maxMag="7.0"/>
        <nodalPlaneDist><nodalPlane probability="1" strike="45" dip="90" rake="180"/></nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="1" depth="8"/></hypoDepthDist>
      </areaSource>
    </sourceGroup>
  </sourceModel>
</nrml>
