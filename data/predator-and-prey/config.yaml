# A predator and its prey, as Schaefer stocks that interact. The catches and indices are SIMULATED, from the
# values in true/parameters.csv.
name: Predator and prey (simulated)
data: tables

production:
  stocks:
    hake: {eats: anchovy}
    anchovy: {}
  gears:                          # F at an effort of 1, for the equilibrium yields
    trawl: {hake: 0.15, anchovy: 0.05}
    seine: {anchovy: 0.15}
