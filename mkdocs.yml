site_name: CBCI Web
strict: true
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false  # It would come from a CDN.
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - choosing.md
      - glossary.md
  - Tutorials:
      - tutorials/first-meeting.md
      - tutorials/join-a-meeting.md
      - tutorials/run-a-conference.md
      - tutorials/analyse-a-recording.md
      - tutorials/compare-two-versions.md
  - Meetings:
      - hosts.md
      - events.md
      - participants.md
      - speech.md
      - rounds.md
      - headsets.md
      - devices.md
  - Analysis:
      - review.md
      - analysts.md
      - import-export.md
      - formats.md
      - studies.md
  - The science:
      - methods.md
      - accuracy.md
      - choice-and-decision.md
  - Running a server:
      - privacy.md
      - administrators.md
      - deployment.md
      - performance.md
  - For programmers:
      - api.md
      - integrations.md
      - protocol.md
      - architecture.md
      - contributing.md
