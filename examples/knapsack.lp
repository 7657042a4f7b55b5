Maximize
  worth: 10 tent + 7 stove + 6 rope + 2 candles
Subject To
  weight: 5 tent + 3 stove + 3 rope + candles <= 10
  light: stove + candles >= 1
Bounds
  candles <= 3
Binary
  tent stove rope
General
  candles
End
