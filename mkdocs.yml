site_name: safe-bnb
site_description: Global optimization whose answers are proofs
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  navigation_depth: 2

markdown_extensions:
  - tables
  - pymdownx.highlight: { use_pygments: false }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            members_order: source
            separate_signature: true

nav:
  - index.md
  - install.md
  - tutorial.md
  - How to:
      - from-scipy.md
      - from-cvxpy.md
      - pyomo.md
      - prove.md
      - not-closing.md
      - rounded-data.md
      - long-runs.md
      - safe-and-unsafe.md
      - sdp.md
  - Reference:
      - api.md
      - reference.md
      - cli.md
      - modelling.md
      - numpy.md
      - formats.md
      - standard-form.md
      - certificates.md
      - glossary.md
  - How it works:
      - guarantee.md
      - method.md
      - presolve.md
      - functions.md
      - fits.md
      - linear.md
      - cliques.md
      - feasible-points.md
      - missing-bounds.md
      - dense-qp.md
  - Measurements:
      - benchmarks.md
      - audet.md
      - paper.md
  - For contributors:
      - contributing.md
      - architecture.md
