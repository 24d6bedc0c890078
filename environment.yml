# conda env create -f environment.yml && conda activate burstkit && pip install --no-build-isolation .
name: burstkit
channels: [conda-forge]
dependencies:
  - python >=3.10
  - pip
  - cxx-compiler
  - cmake >=3.20
  - ninja
  - eigen >=3.4
  - pybind11 >=3.0
  - scikit-build-core >=1.0
  - numpy >=1.24
  - pandas >=2.2
  - scipy >=1.10
  - tqdm >=4.60
  - charset-normalizer >=3
  - matplotlib-base >=3.7
