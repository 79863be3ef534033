<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription
  fmiVersion="2.0"
  modelName="{{ model }}"
  guid="{{ guid }}"
  description="{{ description | e }}"
  version="{{ fingerprint }}"
  generationTool="cacc-redesign {{ release | e }}">
  <CoSimulation
    modelIdentifier="{{ model }}"
    canHandleVariableCommunicationStepSize="true"
    canNotUseMemoryManagementFunctions="true">
    <SourceFiles>
{% for name in compiled %}
      <File name="{{ name }}"/>
{% endfor %}
    </SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="m/s"><BaseUnit m="1" s="-1"/></Unit>
    <Unit name="m/s2"><BaseUnit m="1" s="-2"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stepSize="{{ law.sampled.step }}"/>
  <ModelVariables>
{% for variable in variables %}
    <ScalarVariable name="{{ variable.name }}" valueReference="{{ loop.index0 }}"
{% if variable.is_input %}
      causality="input" variability="{{ "continuous" if variable.unit else "discrete" }}"
{% else %}
      causality="output" variability="discrete" initial="exact"
{% endif %}
      description="{{ variable.description | e }}">
      <{{ variable.type }} start="{{ variable.start | lower }}"{% if variable.unit %} unit="{{ variable.unit }}"{% endif %}/>
    </ScalarVariable>
{% endfor %}
  </ModelVariables>
  <ModelStructure>
    <Outputs>
{% for variable in variables %}
{% if not variable.is_input %}
      <Unknown index="{{ loop.index }}" dependencies=""/>
{% endif %}
{% endfor %}
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
