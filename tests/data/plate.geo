// A 2 x 1 plate, clockwise, with a stray node and a surface in two physical groups.
Point(1) = {0, 0, 0, 0.4}; Point(2) = {2, 0, 0, 0.4}; Point(3) = {2, 1, 0, 0.4};
Point(4) = {0, 1, 0, 0.4}; Point(5) = {3, 3, 0, 0.4};
Line(1) = {1, 4}; Line(2) = {4, 3}; Line(3) = {3, 2}; Line(4) = {2, 1};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};
Physical Point("stray") = {5};
Physical Curve("lid") = {2};
Physical Surface("fluid") = {1};
Physical Surface("everything") = {1};
