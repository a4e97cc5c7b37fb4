# For conda and Binder. The versions are pinned in pyproject.toml alone.
name: epimodels
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --editable .[dev]
