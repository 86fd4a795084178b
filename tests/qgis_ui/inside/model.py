"""Write a Processing model that optimises a study, and assigns the plan on another layer."""

import sys

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)

Source = QgsProcessingModelChildParameterSource
application = QgsApplication([], False)
model, study = QgsProcessingModelAlgorithm("chain"), sys.argv[1]
for name, parameters in {
    "optimize": {
        "OUTPUT": Source.fromStaticValue("plan"),
        "TIME_LIMIT": Source.fromStaticValue(600),
    },
    "assign": {
        "PLAN": Source.fromChildOutput("optimize", "OUTPUT"),
        "NETWORK": Source.fromStaticValue(sys.argv[2]),
        "OUTPUT": Source.fromStaticValue("again"),
    },
}.items():
    step = QgsProcessingModelChildAlgorithm(f"roadwright:{name}")
    step.setChildId(name)
    for key, source in {"STUDY": Source.fromStaticValue(study), **parameters}.items():
        step.addParameterSources(key, [source])
    model.addChildAlgorithm(step)
assert model.toFile("chain.model3")
