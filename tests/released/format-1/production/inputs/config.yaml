name: Predator and prey (simulated)
production:
  stocks:
    hake:
      form: schaefer
      start: unfished
      depletion: 1.0
      eats: [anchovy]
      competes_with: []
      catchability: {}
    anchovy:
      form: schaefer
      start: unfished
      depletion: 1.0
      eats: []
      competes_with: []
      catchability: {}
  time: annual
  gears:
    trawl: {hake: 0.15, anchovy: 0.05}
    seine: {anchovy: 0.15}
parameters: {}
data: tables
