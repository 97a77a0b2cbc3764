<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel>
    <areaSource id="a" tectonicRegion="Active">
      <areaGeometry>
        <gml:Polygon><gml:exterior><gml:LinearRing>
          <gml:posList>104 33 106 33 106 34</gml:posList>
        </gml:LinearRing></gml:exterior></gml:Polygon>
        <upperSeismoDepth>0</upperSeismoDepth>
        <lowerSeismoDepth>20</lowerSeismoDepth>
      </areaGeometry>
      <magScaleRel>WC1994</magScaleRel>
      <ruptAspectRatio>1.5</ruptAspectRatio>
      <truncGutenbergRichterMFD aValue="4" bValue="1" minMag="5" maxMag="7"/>
      <nodalPlaneDist>
        <nodalPlane strike="30" dip="90" rake="0" probability="0.75"/>
        <nodalPlane strike="60" dip="45" rake="0" probability="0.25"/>
      </nodalPlaneDist>
      <hypoDepthDist><hypoDepth depth="8" probability="1"/></hypoDepthDist>
    </areaSource>
  </sourceModel>
</nrml>
