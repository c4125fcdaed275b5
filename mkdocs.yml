# The manual. `make docs` builds it into out/manual, as a site that opens from disk and asks nothing of any host.
site_name: hazdur
site_description: Strong-motion duration hazard for the OpenQuake engine
site_dir: out/manual
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  __pycache__/
not_in_nav: tables/*.md

theme:
  name: material
  font: false # or they are fetched
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  icon:
    logo: material/waveform
  palette:
    primary: blue grey

plugins: [search, offline]
extra_css: [site/style.css]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # the anchors that GitHub gives

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - install.md
  - which-map.md
  - Tutorials:
      - tutorials/map.md
      - tutorials/site.md
      - tutorials/risk.md
      - tutorials/scenario.md
      - real-data.md
  - How to:
      - design-durations.md
      - selection.md
      - risk.md
      - disaggregation.md
      - models.md
      - uncertainty.md
      - sampling.md
      - records.md
      - residuals.md
      - usgs-model.md
      - site-models.md
      - figures.md
      - reports.md
      - openquake.md
      - damage-and-loss.md
      - adding-a-model.md
      - cluster.md
      - cache.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - equations.md
      - glossary.md
      - job-settings.md
      - input-files.md
      - record-formats.md
      - output-formats.md
      - usgs-conversion.md
      - coefficient-tables.md
  - Methods and evidence:
      - standard-tree.md
      - duration-spectrum.md
      - correlation.md
      - validation.md
      - validation-records.md
      - performance.md
      - merging.md
      - architecture.md
