# Ecospace: mscaa project RUN --scenarios map.yaml
years: 25
map:
  cell_km: 15
  habitat:                        # a letter a cell, from the north: land, sand, rock and deep water
    - "....ssssssdddd"
    - "...sssssssdddd"
    - "...ssrrsssdddd"
    - "..sssrrrsssddd"
    - "..sssrrrsssddd"
    - "...sssrssssddd"
    - "....sssssssddd"
    - "...ssssssssddd"
    - "..ssssssssdddd"
    - ".sssssssssdddd"
  groups:
    default: {dispersal: 30}
    seals: {dispersal: 300}
    herring: {dispersal: 300}
    adult cod: {dispersal: 30, prefers: [s, r]}
    flatfish: {dispersal: 10, prefers: [s, d]}
    sandeel: {dispersal: 10, prefers: s}
  fleets:
    trawl: {works: [s, d], price: {adult cod: 3, flatfish: 2}}
  areas:
    reserve: {rows: [7, 10], columns: [2, 8]}
scenarios:
  base: {}
  reserve: {closed: reserve}
