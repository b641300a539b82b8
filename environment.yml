# Gazebo Jetty with its Python bindings, for `bin/setup gazebo`. beetle's own packages come from pip.
name: beetle
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - gz-sim=10
  - gz-sim-python=10
  - gz-transport-python
  - gz-msgs-python
  - gz-math-python
  - sdformat-python
  - qt6-charts  # for the window's plots; gz-gui does not ask for it
