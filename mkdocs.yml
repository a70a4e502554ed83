site_name: neuromorph
site_description: Describe a spiking circuit once, and get the same spikes on every simulator.
use_directory_urls: false # So that the pages also open straight from the folder site/.
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
watch: [neuromorph, backends, networks]
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features:
    - navigation.tabs
    - navigation.sections
    - navigation.footer
    - content.code.copy
    - search.highlight

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search:
      separator: '[\s\-.,:;()]+' # So that "LIF" finds neuromorph.LIF.
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_section_style: list
            filters: public
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            line_length: 80

nav:
  - Home: index.md
  - Getting started:
      - start/install.md
      - start/tutorial.md
      - start/notebooks.md
      - coming-from.md
  - Simulate:
      - Guide: simulate/index.md
      - Topics:
          - simulate/networks.md
          - simulate/equations.md
          - simulate/examples.md
          - simulate/plasticity.md
          - simulate/closed-loop.md
          - simulate/analysis.md
          - simulate/sweeps.md
          - simulate/nest.md
          - simulate/saving.md
          - simulate/your-files.md
          - simulate/rate-models.md
          - simulate/mean-field.md
  - Validate:
      - Guide: validation.md
  - Take to hardware:
      - Guide: hardware/index.md
      - Topics:
          - hardware/chips.md
          - hardware/porting.md
          - hardware/loihi.md
          - hardware/xylo.md
          - hardware/spinnaker.md
          - hardware/nir-export.md
          - hardware/nir-import.md
  - Gallery:
      - gallery/library.md
      - gallery/claims.md
      - gallery/learners.md
  - Reference:
      - semantics.md
      - statistics.md
      - reference/file-formats.md
      - performance.md
      - reference/command-line.md
      - API:
          - Overview: reference/api/index.md
          - reference/api/building.md
          - reference/api/plasticity.md
          - reference/api/running.md
          - reference/api/validating.md
          - reference/api/files.md
          - reference/api/hardware.md
          - reference/api/analysis.md
          - reference/api/theory.md
          - reference/api/library.md
          - reference/api/errors.md
  - Extending:
      - architecture.md
      - extending/backend.md
      - extending/chip.md
      - extending/network.md
      - extending/backend-api.md
      - extending/network-api.md
