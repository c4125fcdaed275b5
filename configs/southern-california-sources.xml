<?xml version="1.0" encoding="utf-8"?>
<!-- AN ILLUSTRATION, NOT FOR DESIGN. Ten well-known faults with rough traces and round slip rates, and uniform
     background seismicity. Each fault's a-value spends its slip rate (rigidity 30 GPa, 15 km deep) on a
     Gutenberg-Richter distribution with b = 0.8 from M 6.4. For real work, see `hazdur import-nshm`. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="Southern California (illustration)">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <!-- 508 km, 25 mm a year -->
      <simpleFaultSource id="san-andreas" name="San Andreas, south of Parkfield">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-120.30 35.75 -119.86 35.31 -119.40 34.94 -118.51 34.70 -117.55 34.32 -116.25 33.79 -115.71 33.35</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="4.08" bValue="0.8" minMag="6.4" maxMag="8.0"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- 228 km, 12 mm a year -->
      <simpleFaultSource id="san-jacinto" name="San Jacinto">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-117.51 34.27 -117.24 34.02 -116.51 33.47 -116.19 33.20 -115.70 32.89</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.73" bValue="0.8" minMag="6.4" maxMag="7.6"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- 235 km, 4 mm a year -->
      <simpleFaultSource id="elsinore" name="Whittier and Elsinore">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-118.05 33.99 -117.59 33.82 -117.01 33.34 -116.41 32.97 -116.00 32.78</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.27" bValue="0.8" minMag="6.4" maxMag="7.6"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- 246 km, 6 mm a year -->
      <simpleFaultSource id="garlock" name="Garlock">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-118.87 34.83 -118.02 35.29 -117.36 35.55 -116.40 35.59</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.46" bValue="0.8" minMag="6.4" maxMag="7.6"/>
        <rake>0</rake>
      </simpleFaultSource>
      <!-- 58 km, 20 mm a year -->
      <simpleFaultSource id="imperial" name="Imperial">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-115.56 32.93 -115.20 32.50</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.92" bValue="0.8" minMag="6.4" maxMag="7.0"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- 201 km, 1 mm a year -->
      <simpleFaultSource id="newport-inglewood" name="Newport-Inglewood and Rose Canyon">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-118.39 34.04 -117.92 33.59 -117.43 33.16 -117.13 32.60</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="2.76" bValue="0.8" minMag="6.4" maxMag="7.4"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- 96 km, 3 mm a year -->
      <simpleFaultSource id="palos-verdes" name="Palos Verdes">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-118.56 33.97 -118.25 33.70 -117.94 33.28</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.11" bValue="0.8" minMag="6.4" maxMag="7.2"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- 99 km, 2 mm a year -->
      <simpleFaultSource id="sierra-madre" name="Sierra Madre and Cucamonga">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-117.44 34.18 -117.74 34.13 -118.07 34.18 -118.48 34.30</gml:posList></gml:LineString>
          <dip>50</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.06" bValue="0.8" minMag="6.4" maxMag="7.2"/>
        <rake>90</rake>
      </simpleFaultSource>
      <!-- 41 km, 6 mm a year -->
      <simpleFaultSource id="san-cayetano" name="San Cayetano">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-118.76 34.43 -119.20 34.48</gml:posList></gml:LineString>
          <dip>45</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.39" bValue="0.8" minMag="6.4" maxMag="7.0"/>
        <rake>90</rake>
      </simpleFaultSource>
      <!-- 123 km, 5 mm a year -->
      <simpleFaultSource id="mojave" name="Mojave faults, as one">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-117.10 35.15 -116.70 34.70 -116.42 34.20</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.25" bValue="0.8" minMag="6.4" maxMag="7.4"/>
        <rake>180</rake>
      </simpleFaultSource>
      <!-- a little over one earthquake of M 5 or more a year -->
      <areaSource id="background" name="Background seismicity">
        <areaGeometry>
          <gml:Polygon><gml:exterior><gml:LinearRing>
            <gml:posList>-121.0 36.2 -116.2 36.2 -114.5 32.0 -117.8 32.0 -121.0 34.0</gml:posList>
          </gml:LinearRing></gml:exterior></gml:Polygon>
          <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </areaGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="5.1" bValue="1.0" minMag="5.0" maxMag="6.6"/>
        <nodalPlaneDist><nodalPlane probability="1" strike="135" dip="90" rake="180"/></nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="1" depth="8"/></hypoDepthDist>
      </areaSource>
    </sourceGroup>
  </sourceModel>
</nrml>
