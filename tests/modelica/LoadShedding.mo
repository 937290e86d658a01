model LoadShedding "A relay that sheds a load for good, once the frequency has been low for a time"
  parameter Real pickup(unit = "Hz") = 49.3;
  parameter Real waiting(unit = "s") = 0.2;
  Blocks.RealInput f(unit = "Hz", start = 50);
  Blocks.BooleanOutput closed(start = true, fixed = true);
  Boolean low = f < pickup;
  discrete Real since(unit = "s", start = 0, fixed = true);
equation
  when low then
    since = time;
  end when;
  when low and time >= since + waiting then
    closed = false;
  end when;
end LoadShedding;
