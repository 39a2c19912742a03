# The manual as a site that needs no internet and no server: make docs
site_name: pixelbridge
docs_dir: ..
site_dir: ../../build/site
exclude_docs: |
  /site/*
  !/site/*.js
  !/site/*.css
hooks: [front_page.py]

strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false # the theme's own fonts come from the internet
  features: [content.code.copy, navigation.sections, search.highlight]
plugins:
  - search: {separator: '[\s\-,:!=\[\]()"/]+|\.(?!\d)'} # so that `width` finds `matrix.width`
  - offline
extra:
  polyfills: [site/iframe-worker.js]
extra_css: [site/style.css]
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences

nav:
  - Start: index.md
  - The guide: guide.md
  - Hardware: [wiring.md, dpi.md, pi.md, chips.md, datasheets.md, patterns.md]
  - The patch: [mapping.md, keys.md, fixtures.md, colour.md, import.md, xlights.md, consoles.md, repairs.md, revisions.md]
  - The show: [page.md, scenes.md, cues.md, looks.md, clips.md, schedule.md, troubleshooting.md, dead-pixels.md]
  - The system: [commands.md, service.md, upgrading.md, network.md, web.md]
  - A large site: [controllers.md, push.md, time.md, backup.md, ansible.md]
  - The code: [architecture.md, performance.md]
