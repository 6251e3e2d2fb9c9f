# For scripts/manual, which gathers the pages as they lie in the repository, so that their links hold in both places.
site_name: unblur
docs_dir: target/manual/pages
site_dir: target/manual/site
use_directory_urls: false  # so that the site also opens from the disk
strict: true

theme:
  name: readthedocs
  highlightjs: false  # which would come from the network
  navigation_depth: 3

nav:
  - README.md
  - Using it:
      - docs/command-line.md
      - docs/page.md
      - docs/files.md
      - docs/python.md
      - docs/priors.md
      - examples/README.md
      - docs/reference.md
  - How it works:
      - docs/methods.md
      - docs/training.md
      - docs/architecture.md
  - How well:
      - docs/quality.md
      - docs/speed.md
      - docs/limits.md
      - benchmarks/README.md
  - The project:
      - CHANGELOG.md
      - CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
