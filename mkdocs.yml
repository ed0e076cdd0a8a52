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
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warnings: false }
            filters: ["!^_", "!^model_"]
            heading_level: 3
            inherited_members: [summary, selfish, plot, save]
            merge_init_into_class: true
            members_order: alphabetical
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

extra_css: [site/style.css]
extra:
  polyfills: [site/iframe-worker.js]

hooks: [docs/equations.py, docs/exports.py]
exclude_docs: "*.py*"

nav:
  - Start:
      - Overview: index.md
      - install.md
      - tutorial.md
      - glossary.md
  - Learning:
      - days.md
      - rules.md
      - retiming.md
      - how-to/own-policy.md
      - how-to/gymnasium.md
      - how-to/mesa.md
  - Equilibria:
      - equilibria.md
      - model.md
      - measures.md
      - steering.md
      - paper.md
      - how-to/dashboard.md
  - Experiments:
      - levers.md
      - how-to/own-roads.md
      - how-to/networks.md
      - how-to/sweep.md
      - how-to/prices.md
      - how-to/sensitivity.md
      - how-to/sumo.md
      - trust.md
  - Reference:
      - reference/scenario.md
      - reference/commands.md
      - reference/outputs.md
      - reference/api.md
      - bibliography.md
      - benchmarks.md
      - upgrading.md
      - architecture.md
