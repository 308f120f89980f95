site_name: tagloss
use_directory_urls: false # so that site/index.html opens without a server
theme:
  name: readthedocs
  highlightjs: false # it would come from the network
plugins: [] # no search box, which works only from a server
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
  - Coming from MARK or R: mark-and-r.md
  - Tutorials:
      - How fast are tags lost?: tutorials/shedding.md
      - Survival from tag returns: tutorials/recovery.md
      - How many animals are there?: tutorials/abundance.md
  - Data and results:
      - Input layouts: input.md
      - Files: files.md
      - Warnings: warnings.md
      - Figures and reports: reports.md
      - Python API and JSON: results.md
  - Analyses:
      - Shedding: shedding.md
      - Estimators: estimators.md
      - Taggers: taggers.md
      - Corrections: correct.md
      - Recovery: recovery.md
      - Abundance: abundance.md
      - Methods: methods.md
  - Simulation:
      - Simulated data: simulation.md
      - Simulation studies: studies.md
      - Planning a study: plans.md
  - Evidence and design:
      - Validation: validation.md
      - The published studies: published-studies.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
