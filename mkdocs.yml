site_name: fulfillment-planner
site_description: Re-plan a queue of unpicked orders to ship fewer parcels.
strict: true
theme: material
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Your first plan: index.md
  - Your data: [init.md, input.md, meaning.md, columns.md, places.md, postage.md]
  - Your rules: [rules.md, delivery.md, warehouse-rules.md, merging.md]
  - Every day: [review.md, applying.md, rolling.md, reports.md, windows.md, troubleshooting.md]
  - Order systems: [order-systems.md, databases.md, medusa.md, shopify.md]
  - Over weeks: [look-ahead.md, worth.md]
  - Scripts: [scripting.md, plan-format.md, reference.md, own-source.md]
  - Background: [glossary.md, method.md, benchmarks.md, architecture.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: { show_root_heading: true, show_root_full_path: false, show_source: false, inherited_members: true, heading_level: 3 }
