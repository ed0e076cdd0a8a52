site_name: altroute
site_description: Route choice by selfish drivers and altruistic users of autonomous vehicles
site_dir: out/site
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warnings: false }
            filters: ["!^_", "!^model_"]
            heading_level: 3
            inherited_members: false
            merge_init_into_class: true
            members_order: alphabetical
            show_root_full_path: false
            show_root_heading: true
            show_source: false

hooks: [docs/exports.py]
exclude_docs: "*.py"

nav:
  - Start:
      - index.md
      - tutorial.md
      - glossary.md
      - upgrading.md
  - How to:
      - how-to/rush-hour.md
      - days.md
      - how-to/sensitivity.md
      - how-to/prices.md
      - how-to/own-roads.md
      - how-to/networks.md
      - how-to/own-policy.md
      - how-to/sweep.md
      - how-to/cluster.md
      - how-to/dashboard.md
      - how-to/sumo.md
      - how-to/mesa.md
      - how-to/gymnasium.md
  - Model and results:
      - model.md
      - measures.md
      - dynamics.md
      - day-rules.md
      - steering.md
      - levers.md
      - trust.md
      - paper.md
  - Reference:
      - reference/scenario.md
      - reference/commands.md
      - reference/outputs.md
      - reference/api.md
      - benchmarks.md
      - architecture.md
