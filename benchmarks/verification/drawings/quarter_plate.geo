// A quarter of a plate with two edge cracks, or with a centre crack.
DefineConstant[ a = 10, half_width = 20, half_height = 100, centre = 0 ];
Point(1) = {0, 0, 0};  Point(2) = {centre ? a : half_width - a, 0, 0};  Point(3) = {half_width, 0, 0};
Point(4) = {half_width, half_height, 0};  Point(5) = {0, half_height, 0};
For k In {1:5}
  Line(k) = {k, k % 5 + 1};
EndFor
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};
Physical Curve("crack") = {centre ? 1 : 2};  Physical Curve("ligament") = {centre ? 2 : 1};
Physical Curve("top") = {4};  Physical Curve("middle") = {5};
