# The coordinator reads this from its working folder. A place is a bench, named as its rig file is.
pico:
  tags:
    bench: boards
  matches:
    - { exporter: "*", group: pico, cls: "*" }
trial:
  tags:
    bench: emulated
  matches:
    - { exporter: "*", group: trial, cls: "*" }
