name: stochastic-stokes-companion
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[book,lab,test,cluster]
