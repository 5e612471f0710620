# conda supplies Python; pip installs the versions in the lock. Run from the checkout's root.
name: immunelib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .
