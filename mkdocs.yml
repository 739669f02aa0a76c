site_name: opshift
theme: readthedocs
strict: true
nav:
  - Tutorial: index.md
  - Choosing a method: choosing.md
  - Quantities and intervals: estimate.md
  - Noise laws: noise.md
  - Learning the noise: learning.md
  - Models: models.md
  - Markov chains: markov.md
  - Files and the command line: files.md
  - Many solves, large problems and clusters: scaling.md
  - The mathematics: mathematics.md
  - The posterior method: posterior.md
  - The blend: blend.md
  - Accuracy: accuracy.md
  - The paper's tables: reproduction.md
  - Performance: performance.md
  - Data credits: data.md
  - Installing: installing.md
  - Upgrading: upgrading.md
  - C++: cpp.md
  - Python reference: reference.md
  - Architecture: architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            show_source: false
            show_root_heading: true
            merge_init_into_class: true
            allow_inspection: false
