site_name: sweepgraph
site_description: Objective hearing tests from single sweeps
site_dir: build/site
copyright: Research software, not a certified medical device.
strict: true
use_directory_urls: false
exclude_docs: scripts/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins: [search]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
nav:
  - Start: index.md
  - Tutorials:
      - A reviewed study: tutorials/study.md
      - A notebook: tutorials/notebook.md
      - A new graph: tutorials/graph.md
      - A plugin: tutorials/plugin.md
      - A rig: tutorials/rig.md
  - Analyse:
      - statistics.md
      - first-recording.md
      - formats.md
      - tdt-epl.md
      - averages.md
      - waves.md
      - reports.md
      - studies.md
      - review.md
  - Other tests:
      - cortical.md
      - steady-state.md
      - Transient emissions: emissions.md
      - distortion-products.md
  - Measure live:
      - safety.md
      - devices.md
      - stimuli.md
      - audiogram.md
      - simulator.md
  - Extend:
      - graphs.md
      - plugins.md
      - plots.md
      - readers.md
      - architecture.md
  - Published methods:
      - chirp-studies.md
      - phase-stability.md
      - quality.md
      - novelty.md
      - selection.md
  - Benchmarks:
      - Brainstem responses: benchmarks.md
      - The audiogram: benchmarks/audiogram.md
      - Other tests: benchmarks/other-tests.md
      - Publications: benchmarks/publications.md
      - benchmarks/speed.md
  - Reference:
      - reference/commands.md
      - reference/graphs.md
      - nodes.md
      - Python API: reference/api.md
      - reference/files.md
      - reference/methods.md
      - glossary.md
      - bibliography.md
