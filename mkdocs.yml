site_name: opshift
theme: readthedocs
strict: true
nav:
  - Getting started: index.md
  - Installing: installing.md
  - Upgrading: upgrading.md
  - Recipes:
      - Rock: rock.md
      - Bone: vertebra.md
      - Aquifer: aquifer.md
      - Landscape: landscape.md
      - Counts: counts.md
  - Guide:
      - Models: models.md
      - Scans: scans.md
      - Solids: solids.md
      - Markov chains: markov.md
      - Noise laws: noise.md
      - Learning the noise: learning.md
      - Files and the command line: files.md
      - Quantities and intervals: estimate.md
      - Your own question: question.md
      - Natural frequencies: frequencies.md
      - Saving a result: saving.md
      - Deciding, and what to measure again: deciding.md
      - Choosing a method: choosing.md
      - Large problems and clusters: scaling.md
  - How it works:
      - The mathematics: mathematics.md
      - The posterior and the blend: posterior.md
      - Architecture: architecture.md
  - Measured figures:
      - Accuracy: accuracy.md
      - Performance: performance.md
      - The paper's tables: reproduction.md
      - Public data: data.md
  - Interfaces:
      - C++: cpp.md
      - Errors and warnings: errors.md
      - Python reference: reference.md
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
