site_name: tagloss
use_directory_urls: false # so that site/index.html opens without a server
theme:
  name: readthedocs
  highlightjs: false # it would come from the network
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [scripts/griffe_options.py]
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature: false
            show_source: false
extra_css: [manual.css]
hooks: [scripts/mkdocs_hooks.py, scripts/warnings_page.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Which analysis fits my data?: choosing.md
  - Tutorials:
      - How fast are tags lost?: tutorials/shedding.md
      - A retention trial with one tag: tutorials/retention-trial.md
      - Survival from tag returns: tutorials/recovery.md
      - Fishing mortality from two tables: tutorials/fishing-mortality.md
      - How many animals are there?: tutorials/abundance.md
  - The point-and-click page: app.md
  - Using tagloss from R: r.md
  - Coming from MARK or R: mark-and-r.md
  - Data:
      - Recaptures and logs: input.md
      - Retention trials and printed tables: trials.md
      - Capture histories: histories.md
      - Files: files.md
  - Analyses:
      - Shedding: shedding.md
      - Estimators: estimators.md
      - Taggers: taggers.md
      - Corrections: correct.md
      - Recovery: recovery.md
      - Reporting, live release and areas: fisheries.md
      - Abundance: abundance.md
      - Movement between sites: multistate.md
      - Dead recoveries: dead-recoveries.md
      - The robust design: robust-design.md
      - Methods: methods.md
  - Results:
      - Warnings: warnings.md
      - Figures and reports: reports.md
      - Python API and JSON: results.md
      - API reference: api.md
  - Simulation:
      - Simulated data: simulation.md
      - Simulation studies: studies.md
      - Planning a study: plans.md
  - Evidence and design:
      - Validation: validation.md
      - The published studies: published-studies.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
