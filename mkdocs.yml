site_name: burstkit
use_directory_urls: false  # so that the site opens from disk
exclude_docs: scripts/
extra_css: [site.css]
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false  # the site builds without the extension
            show_root_heading: true
            heading_level: 3
            show_source: false
            show_bases: false
            inherited_members: true
            filters: ["!^_"]
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
nav:
  - Start: [index.md, installing.md, choosing.md, glossary.md]
  - Tutorials:
      - tutorials/explain.md
      - tutorials/spike.md
      - tutorials/changes.md
      - tutorials/recurring.md
      - tutorials/spreading.md
  - Guides:
      - Counts per tick:
          - explain.md
          - spikem.md
          - forecasts.md
          - monitoring.md
          - delta-spot.md
          - panels.md
          - delta-stream.md
          - burst-counts.md
          - changes-in-values.md
      - Event times:
          - bursts.md
          - change-points.md
      - Networks:
          - graphs.md
          - spikem-graph.md
          - cascades.md
          - voter.md
          - hot-spans.md
      - Files and tools:
          - files.md
          - network-files.md
          - saving.md
          - batches.md
          - command-line.md
          - migrating.md
          - limits.md
  - Reference:
      - reference/index.md
      - reference/burstkit.md
      - reference/explanation.md
      - reference/spikem.md
      - reference/bursts.md
      - reference/changepoints.md
      - reference/deltaspot.md
      - reference/cascade.md
      - reference/voter.md
      - reference/compat.md
  - Notes:
      - notes/explain.md
      - notes/spikem.md
      - notes/monitoring.md
      - notes/delta-spot.md
      - notes/bursts.md
      - notes/change-points.md
      - notes/cascades.md
      - notes/hot-spans.md
      - notes/files.md
      - benchmarks.md
      - data.md
      - architecture.md
