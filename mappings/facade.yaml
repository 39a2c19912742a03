# A facade on all 24 DPI pins of one Raspberry Pi 4 or 5: 19,200 pixels on 120 universes.
# Each bay is one chain of five upright lines, 8 m tall. Its cable goes down one line and up the next.
version: 1
name: Facade
output_enable: {pin: GPIO2}     # the level shifters' /OE
relay: {pin: GPIO3, active: low, settle: 500 ms, off_after: 10 min}   # the LEDs' supplies
looks:
  evening: {effect: wave, colours: ["#ff8c28", "#401800"]}
idle: evening                   # with no console

x-bay: &bay
  chip: TC1903A
  pixels: 800
  fixtures: 5                   # each line has a universe of its own
  matrix: {width: 1, height: 160}
  reverse: alternate
  pitch: [25 cm, 20/m]
  power_limit: 16 A             # each bay has a supply of 20 A

chains:
  - {<<: *bay, name: west-1,   device: GPIO4,  universe: 1,   at: [0, 8]}
  - {<<: *bay, name: west-2,   device: GPIO5,  universe: 6,   at: [1.25, 8]}
  - {<<: *bay, name: west-3,   device: GPIO6,  universe: 11,  at: [2.5, 8]}
  - {<<: *bay, name: west-4,   device: GPIO7,  universe: 16,  at: [3.75, 8]}
  - {<<: *bay, name: west-5,   device: GPIO8,  universe: 21,  at: [5, 8]}
  - {<<: *bay, name: west-6,   device: GPIO9,  universe: 26,  at: [6.25, 8]}
  - {<<: *bay, name: west-7,   device: GPIO10, universe: 31,  at: [7.5, 8]}
  - {<<: *bay, name: west-8,   device: GPIO11, universe: 36,  at: [8.75, 8]}
  - {<<: *bay, name: centre-1, device: GPIO12, universe: 41,  at: [11.5, 8]}
  - {<<: *bay, name: centre-2, device: GPIO13, universe: 46,  at: [12.75, 8]}
  - {<<: *bay, name: centre-3, device: GPIO14, universe: 51,  at: [14, 8]}
  - {<<: *bay, name: centre-4, device: GPIO15, universe: 56,  at: [15.25, 8]}
  - {<<: *bay, name: centre-5, device: GPIO16, universe: 61,  at: [16.5, 8]}
  - {<<: *bay, name: centre-6, device: GPIO17, universe: 66,  at: [17.75, 8]}
  - {<<: *bay, name: centre-7, device: GPIO18, universe: 71,  at: [19, 8]}
  - {<<: *bay, name: centre-8, device: GPIO19, universe: 76,  at: [20.25, 8]}
  - {<<: *bay, name: east-1,   device: GPIO20, universe: 81,  at: [23, 8]}
  - {<<: *bay, name: east-2,   device: GPIO21, universe: 86,  at: [24.25, 8]}
  - {<<: *bay, name: east-3,   device: GPIO22, universe: 91,  at: [25.5, 8]}
  - {<<: *bay, name: east-4,   device: GPIO23, universe: 96,  at: [26.75, 8]}
  - {<<: *bay, name: east-5,   device: GPIO24, universe: 101, at: [28, 8]}
  - {<<: *bay, name: east-6,   device: GPIO25, universe: 106, at: [29.25, 8]}
  - {<<: *bay, name: east-7,   device: GPIO26, universe: 111, at: [30.5, 8]}
  - {<<: *bay, name: east-8,   device: GPIO27, universe: 116, at: [31.75, 8]}
