<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
  <logicTree logicTreeID="nga">
    <logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="crust" applyToTectonicRegionType="Active Shallow Crust">
      <logicTreeBranch branchID="ba">
        <uncertaintyModel>BooreAtkinson2008</uncertaintyModel><uncertaintyWeight>0.3333</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="cb">
        <uncertaintyModel>CampbellBozorgnia2008</uncertaintyModel><uncertaintyWeight>0.3333</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="cy">
        <uncertaintyModel>ChiouYoungs2008</uncertaintyModel><uncertaintyWeight>0.3334</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
  </logicTree>
</nrml>
