"""The exported FMU, loaded by FMPy, with the same calls as the compiled controller."""

from pathlib import Path

import studies
from tests.studies.exporting.compiled import Output


def saved_fmu(scenario, folder):
    [(name, content)] = studies.export(scenario, format="fmu").files.items()
    Path(folder, name).write_bytes(content)
    return str(Path(folder, name))


class Unit:
    """As an importer does, it hands on each output only when that step is over."""

    def __init__(self, scenario, folder, step=0.01):
        import fmpy

        path = saved_fmu(scenario, folder)
        description = fmpy.read_model_description(path)
        self.names = {one.name: one.valueReference for one in description.modelVariables}
        self.slave = fmpy.instantiate_fmu(fmpy.extract(path, folder / "unit"), description)
        self.slave.setupExperiment(startTime=0)
        self.slave.enterInitializationMode()
        self.slave.exitInitializationMode()
        self.time, self.step = 0, step
        self.slave.setBoolean(self.references("received"), [False])

    def references(self, *names):
        return [self.names[name] for name in names]

    def receive(self, *messages):
        for message in messages:
            self.slave.setReal(self.references("message"), [message])
            self.slave.setBoolean(self.references("received"), [True])

    def control(self, *measured):
        command, message = self.slave.getReal(self.references("command", "used_message"))
        flags = self.slave.getBoolean(self.references("hold", "fault"))
        inputs = self.references("gap", "relative_speed", "speed", "acceleration")
        self.slave.setReal(inputs, list(measured))
        self.slave.doStep(self.time, self.step)
        self.slave.setBoolean(self.references("received"), [False])
        self.time += self.step
        return Output(command, *flags, message)
